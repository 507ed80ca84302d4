"""The Celery app, the job ledger in Redis, metrics and the status page.

The one public name is `workers.celery.app`, for `celery -A workers worker`.
"""
