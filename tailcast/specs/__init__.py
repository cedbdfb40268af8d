"""One pydantic model for each request and result, shared by the API, the queue and the database."""
