#!lua
-- Store a run and open its forward job. ARGV: run, spec, then the names and values of its inputs.
local run = ARGV[1]
if redis.call('EXISTS', key(run)) == 1 then return sends end
redis.call('SET', 'clearing:format', FORMAT)
redis.call('HSET', key(run), 'format', FORMAT, 'spec', ARGV[2], 'state', 'queued', 'created', now,
           'next_track', 0, 'windows_done', 0, 'released', 0)
for i = 3, #ARGV, 2 do redis.call('HSET', key(run, 'track:-1'), ARGV[i], ARGV[i + 1]) end
redis.call('ZADD', 'clearing:runs', now, run)
redis.call('SADD', 'clearing:active', run)
open(run, spec_of(run), 'forward:-1:0')
return sends
