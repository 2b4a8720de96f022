#!lua
-- Queue every open and failed job again, with fresh tries.
-- args: run, workers_are_new (no lease of an old worker can be alive)
if tonumber(field('format')) ~= FORMAT or field('state') == 'done' then return sends end
local spec, keeps_leases = run_spec(), is_active() and not args.workers_are_new
redis.call('SADD', keys.active, args.run)
redis.call('ZREM', keys.expiry, args.run)
redis.call('HSET', keys.run, 'state', field('begun') and 'running' or 'queued')
redis.call('HDEL', keys.run, 'finished')

if not keeps_leases then reopen(spec) end
queue_again(spec, keys.failures)
for _, name in ipairs(redis.call('HKEYS', keys.lps)) do delete_value(keys.lps, name) end
redis.call('UNLINK', keys.failures)
advance(spec)
return sends
