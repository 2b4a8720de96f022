#!lua flags=allow-oom
-- ARGV: run.
delete(ARGV[1])
return sends
