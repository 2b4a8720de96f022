"""Jobs on Celery and Redis. Internal: the commands are the public surface."""
