"""The truth about every job, kept in Redis. Celery's messages only tell workers where to look."""
