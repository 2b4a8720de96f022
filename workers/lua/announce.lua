#!lua flags=allow-oom
-- Say that a worker is alive. ARGV: its name, its processes, those that take batch jobs, and for how many seconds.
redis.call('ZADD', 'clearing:workers', now + ARGV[4], ARGV[1])
redis.call('HSET', 'clearing:slots:live', ARGV[1], ARGV[2])
redis.call('HSET', 'clearing:slots:batch', ARGV[1], ARGV[3])
return sends
