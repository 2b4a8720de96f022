#!lua
-- Queue every open and failed job again, with fresh tries. ARGV: run, and '1' if no old worker can be alive.
local run = ARGV[1]
if not field(run, 'state') or field(run, 'state') == 'done' then return sends end
local spec, keeps_leases = spec_of(run), is_active(run) and ARGV[2] ~= '1'
redis.call('SADD', 'clearing:active', run)
redis.call('ZREM', 'clearing:expiry', run)
redis.call('HSET', key(run), 'state', field(run, 'begun') and 'running' or 'queued')
redis.call('HDEL', key(run), 'finished')
for _, part in ipairs({'open', 'failures'}) do
  local jobs = redis.call('HGETALL', key(run, part))
  for i = 1, #jobs, 2 do
    local job, record = jobs[i], cjson.decode(jobs[i + 1])
    if part == 'failures' or not keeps_leases then
      record.tries, record.cause, record.token = 0, nil, nil
      -- A pause is no latency, unless the clock is waiting for the result.
      if spec.queue ~= 'live' then record.ready, record.released = now, now end
      enqueue(run, spec, job, record)
    end
  end
end
if spec.queue ~= 'live' and not keeps_leases then
  for _, track in ipairs(redis.call('SMEMBERS', key(run, 'working'))) do
    for _, name in ipairs(redis.call('HKEYS', key(run, 'track:' .. track))) do
      if string.find(name, '^released:') then redis.call('HSET', key(run, 'track:' .. track), name, cjson.encode(now)) end
    end
  end
end
redis.call('UNLINK', key(run, 'failures'), key(run, 'lps'))
advance(run, spec)
return sends
