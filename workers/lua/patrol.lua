#!lua flags=allow-oom
-- Release windows that are due, queue lost jobs again, admit tracks and expire runs. ARGV: most tries of a job.
local queued = {}

local function has_message(queue, run, job)
  queued[queue] = queued[queue] or table.concat(redis.call('LRANGE', 'clearing:queue:' .. queue, 0, -1))
  return string.find(queued[queue], run .. '/' .. job .. '"', 1, true)
end

local function patrol(run)
  local spec = spec_of(run)
  for _, job in ipairs(redis.call('ZRANGE', key(run, 'due'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 500)) do
    local record = record_of(run, job)
    if record.state == 'queued' and has_message(spec.queue, run, job) then
      save(run, job, record, now + spec.lease)
    elseif record.state == 'running' and record.tries >= tonumber(ARGV[1]) then
      fail(run, spec, job, record, 'its worker died or froze in each of ' .. record.tries .. ' attempts, last on ' ..
           record.worker .. '; it may need more memory than the worker has')
    else
      if record.state ~= 'waiting' then count('retries|' .. labels(spec, job)) end
      enqueue(run, spec, job, record)
    end
  end
  advance(run, spec)
end

for _, run in ipairs(redis.call('SMEMBERS', 'clearing:active')) do
  if is_active(run) then patrol(run) end
end
for _, worker in ipairs(redis.call('ZRANGE', 'clearing:workers', '-inf', now, 'BYSCORE')) do
  redis.call('ZREM', 'clearing:workers', worker)
  redis.call('HDEL', 'clearing:slots:live', worker)
  redis.call('HDEL', 'clearing:slots:batch', worker)
end
for _, run in ipairs(redis.call('ZRANGE', 'clearing:expiry', '-inf', now, 'BYSCORE', 'LIMIT', 0, 1)) do delete(run) end
return sends
