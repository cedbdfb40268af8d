from tailcast.models.ensemble import Ensemble as Auto  # noqa: F401
