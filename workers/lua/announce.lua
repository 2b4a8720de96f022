#!lua flags=allow-oom
-- Say that a worker is alive. ARGV: its name, its processes, and the seconds for which that holds.
redis.call('ZADD', 'clearing:workers', now + ARGV[3], ARGV[1])
redis.call('HSET', 'clearing:slots', ARGV[1], ARGV[2])
return sends
