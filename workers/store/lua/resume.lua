#!lua
-- Queue every open and failed job again, with fresh tries.
-- args: run, workers_are_new (no lease of an old worker can be alive)
if tonumber(field('format')) ~= FORMAT or field('state') == 'done' then return sends end
local spec, keeps_leases = run_spec(), is_active() and not args.workers_are_new
redis.call('SADD', keys.active, args.run)
redis.call('ZREM', keys.expiry, args.run)
redis.call('HSET', keys.run, 'state', field('begun') and 'running' or 'queued')
redis.call('HDEL', keys.run, 'finished')

local function queue_again(hash)
  for _, raw in ipairs(redis.call('HVALS', hash)) do
    local record = cjson.decode(raw)
    record.tries, record.lost, record.cause, record.token = 0, nil, nil, nil
    -- A pause is no latency, unless the clock is waiting for the result.
    if not spec.pace then record.ready, record.released = now, now end
    enqueue(spec, record)
  end
end

if not keeps_leases then queue_again(keys.open) end
queue_again(keys.failures)
if not spec.pace and not keeps_leases then
  for _, name in ipairs(redis.call('HKEYS', keys.waiting)) do
    local track = string.match(name, '^awaited:(.+)')
    if track then
      local awaited = awaited_of(track)
      for _, job in pairs(awaited) do job.released = job.released and now end
      save_awaited(track, awaited)
    end
  end
end
for _, name in ipairs(redis.call('HKEYS', keys.lps)) do delete_value(keys.lps, name) end
redis.call('UNLINK', keys.failures)
advance(spec)
return sends
