#!lua
-- A job's result, its metrics and its successors' readiness, in one step. The first commit wins.
-- ARGV: run, job, a description of the change, the track's outcome or '', then names and values to write.
local run, job, change = ARGV[1], ARGV[2], cjson.decode(ARGV[3])
local record = field(run, 'created') == change.created and record_of(run, job)
if not record then return sends end
local spec = spec_of(run)
local kind, track, interval = parts(job)
local values, log, label = key(run, 'track:' .. track), key(run, 'log:' .. track), labels(spec, job)
close(run, job)
for i = 5, #ARGV, 2 do redis.call('HSET', values, ARGV[i], ARGV[i + 1]) end
for _, name in ipairs(change.deletes) do redis.call('HDEL', values, name) end

local function observe(name, seconds)
  local bucket = '+Inf'
  for i = #spec.buckets, 1, -1 do
    if seconds <= tonumber(spec.buckets[i]) then bucket = spec.buckets[i] end
  end
  count(name .. '|' .. label .. '|' .. bucket)
  count(name .. '|' .. label .. '|microseconds', string.format('%.0f', seconds * 1e6))
end

local queued = math.max((record.started or now) - record.ready, 0)
local latency = math.max(now - record.released, 0)
count('jobs|' .. label)
observe('solve', change.solver_seconds)
observe('queue_wait', queued)
if kind == 'sp' or kind == 'pp' then observe('window_latency', latency) end
for name, amount in pairs(change.counts) do count(name .. '|' .. label, amount) end
local entry = string.format('["%s",%d,%s,%d,%.6f,%.6f,%.6f,%s]', kind, interval, cjson.encode(change.worker),
  record.attempts, queued, change.seconds, change.solver_seconds, kind == 'pp' and string.format('%.6f', latency) or 'null')
redis.call('RPUSH', log, entry)

if kind == 'forward' then
  redis.call('HSET', key(run), 'begun', cjson.encode(now))
  if change.warnings then redis.call('HSET', key(run), 'warnings', change.warnings) end
elseif kind == 'pp' then
  redis.call('HDEL', values, 'released:' .. interval)
  redis.call('HSET', values, 'cleared', interval)
  redis.call('HINCRBY', key(run), 'windows_done', 1)
  if latency > spec.deadline then
    count('deadline_misses|' .. label)
    redis.call('HINCRBY', key(run), 'deadline_misses', 1)
  end
  if change.publication then
    redis.call('XADD', key(run, 'stream'), interval .. '-0', 'format', 1, 'interval', interval,
               'latency_seconds', string.format('%.6f', latency), 'result', change.publication)
  end
end

if ARGV[4] ~= '' then
  redis.call('HSET', key(run, 'outcomes'), track, ARGV[4])
  redis.call('HSET', key(run, 'logs'), track, '[' .. table.concat(redis.call('LRANGE', log, 0, -1), ',') .. ']')
  redis.call('RPUSH', key(run, 'finished'), track)
  redis.call('SREM', key(run, 'working'), track)
  redis.call('UNLINK', values, log)
end

for _, successor in ipairs(change.successors) do
  local name, needs = successor[1], successor[2]
  if needs == 1 or redis.call('HINCRBY', values, 'arrived:' .. name, 1) == needs then
    redis.call('HDEL', values, 'arrived:' .. name)
    open(run, spec, name)
  end
end
advance(run, spec)
return sends
