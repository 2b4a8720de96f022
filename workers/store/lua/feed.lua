#!lua
-- The series of one more day are stored, so its forward job need not wait for them. Does nothing a second time.
-- args: run, day, successor (that job), deletes (the names of series that no job reads any more)
if tonumber(field('days_fed') or 1) + 1 ~= args.day then return sends end
local spec = run_spec()
redis.call('HSET', keys.run, 'days_fed', args.day)
for _, name in ipairs(args.deletes) do delete_value(keys.values, name) end
arrive(spec, args.successor)
advance(spec)
return sends
