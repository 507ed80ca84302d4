"""The data model: what an instance and a result hold. It imports no solver and no file format."""
