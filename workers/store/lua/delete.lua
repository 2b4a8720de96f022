#!lua flags=allow-oom
-- Remove a run. Returns nothing if it has changed since its keys were listed.
-- args: run, next_track (as it was then), only_if_expired
-- listed keys: all of the run's
if (field('next_track') or '') ~= args.next_track then return false end
if args.only_if_expired and tonumber(redis.call('ZSCORE', keys.expiry, args.run) or now + 1) > now then return true end
for _, key in ipairs(listed_keys()) do redis.call('UNLINK', key) end
redis.call('SREM', keys.active, args.run)
redis.call('ZREM', keys.runs, args.run)
redis.call('ZREM', keys.due_runs, args.run)
redis.call('ZREM', keys.expiry, args.run)
return true
