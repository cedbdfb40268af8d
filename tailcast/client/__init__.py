"""The Python client of a Tailcast server. docs/client.md describes it."""

from tailcast.client._client import Client
from tailcast.interface.answers import Dataset, History, Job, TailcastError

__all__ = ["Client", "Dataset", "History", "Job", "TailcastError"]
