-- Shared by every script. docs/architecture.md lists the keys.
-- A job is open from when it is ready until its commit. Its record in <run>:open has a state:
-- waiting (for the clock), queued or running; <run>:due says when the patrol should next look at it.

local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local sends = {}

local function key(run, part)
  return 'clearing:run:' .. run .. (part and ':' .. part or '')
end

local function field(run, name)
  return redis.call('HGET', key(run), name)
end

local function spec_of(run)
  return cjson.decode(field(run, 'spec'))
end

-- A run that a newer Clearing launched is left to newer workers.
local function is_active(run)
  return redis.call('SISMEMBER', 'clearing:active', run) == 1 and tonumber(field(run, 'format')) <= FORMAT
end

local function parts(job)
  local kind, track, interval = string.match(job, '^(%a+):(-?%d+):(%d+)$')
  return kind, tonumber(track), tonumber(interval)
end

local function labels(spec, job)
  local kind, track = parts(job)
  return spec.queue .. '|' .. (track < 0 and 'none' or spec.methods[track % #spec.methods + 1]) .. '|' .. kind
end

local function count(name, amount)
  redis.call('HINCRBY', 'clearing:metrics', name, amount or 1)
end

local function record_of(run, job)
  local raw = redis.call('HGET', key(run, 'open'), job)
  return raw and cjson.decode(raw)
end

local function save(run, job, record, due)
  redis.call('HSET', key(run, 'open'), job, cjson.encode(record))
  redis.call('ZADD', key(run, 'due'), due, job)
end

local function close(run, job)
  redis.call('HDEL', key(run, 'open'), job)
  redis.call('ZREM', key(run, 'due'), job)
end

local function enqueue(run, spec, job, record)
  if record.ready > now then
    record.state = 'waiting'
    return save(run, job, record, record.ready)
  end
  record.state = 'queued'
  save(run, job, record, now + spec.lease)
  table.insert(sends, {run, job, spec.queue})
end

-- A window is released when its SP job is ready or, on a live day, by the clock. Its PP job shares that time.
local function open(run, spec, job)
  local kind, track, interval = parts(job)
  local record = {ready = now, released = now, attempts = 0, tries = 0}
  if kind == 'sp' then
    if spec.queue == 'live' then
      local begun = tonumber(field(run, 'begun'))
      record.released = math.max(begun, (spec.origin or begun) + (interval - 1) * spec.pace)
      record.ready = math.max(now, record.released)
    end
    redis.call('HSET', key(run, 'track:' .. track), 'released:' .. interval, cjson.encode(record.released))
  elseif kind == 'pp' then
    record.released = tonumber(redis.call('HGET', key(run, 'track:' .. track), 'released:' .. interval))
  end
  enqueue(run, spec, job, record)
end

-- Start tracks while the workers have room for them, and end the run once nothing is open.
local function advance(run, spec)
  if not is_active(run) then return end
  local next_track = tonumber(field(run, 'next_track'))
  if field(run, 'begun') and next_track < spec.tracks then
    local room = 2
    for _, slots in ipairs(redis.call('HVALS', 'clearing:slots:' .. spec.queue)) do room = room + 2 * slots end
    while next_track < spec.tracks and redis.call('HLEN', key(run, 'open')) < room do
      local is_perfect = spec.methods[next_track % #spec.methods + 1] == 'perfect-information'
      redis.call('SADD', key(run, 'working'), next_track)
      open(run, spec, is_perfect and 'perfect:' .. next_track .. ':0' or 'sp:' .. next_track .. ':1')
      next_track = redis.call('HINCRBY', key(run), 'next_track', 1)
    end
  end
  if redis.call('HLEN', key(run, 'open')) == 0 then
    local state = redis.call('HLEN', key(run, 'failures')) > 0 and 'failed' or 'done'
    redis.call('HSET', key(run), 'state', state, 'finished', now)
    redis.call('SREM', 'clearing:active', run)
    if spec.retention then redis.call('ZADD', 'clearing:expiry', now + spec.retention, run) end
  end
end

local function fail(run, spec, job, record, cause)
  close(run, job)
  record.cause = cause
  redis.call('HSET', key(run, 'failures'), job, cjson.encode(record))
  count('failures|' .. labels(spec, job))
end

local function delete(run)
  for _, track in ipairs(redis.call('SMEMBERS', key(run, 'working'))) do
    redis.call('UNLINK', key(run, 'track:' .. track), key(run, 'log:' .. track))
  end
  for _, part in ipairs({'track:-1', 'log:-1', 'open', 'due', 'working', 'failures', 'lps', 'outcomes', 'logs',
                         'finished', 'updates', 'stream'}) do
    redis.call('UNLINK', key(run, part))
  end
  redis.call('UNLINK', key(run))
  redis.call('SREM', 'clearing:active', run)
  redis.call('ZREM', 'clearing:runs', run)
  redis.call('ZREM', 'clearing:expiry', run)
end
