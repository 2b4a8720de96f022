-- Shared by every script, as are jobs.lua and admission.lua. Python gives each script:
--   keys.NAME    the keys of workers/store/keys.py
--   args.NAME    named arguments, from JSON; the top of each script lists its own
--   blob(n)      the nth binary value
--   listed_keys  more keys, for a script that works on any number of tracks
-- Lua counts from 1, joins text with .., and treats only nil and false as false.

local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local sends = {} -- the messages that the caller is to send, each {job's name, queue}

local function blob(n)
  return ARGV[n + 1]
end

local function listed_keys()
  local listed = {}
  for i = NAMED_KEYS + 1, #KEYS do table.insert(listed, KEYS[i]) end
  return listed
end

local function field(name)
  return redis.call('HGET', keys.run, name)
end

local function run_spec()
  return cjson.decode(field('spec'))
end

-- A newer run is left to newer workers, and an older one waits for its upgrade.
local function is_active()
  return redis.call('SISMEMBER', keys.active, args.run) == 1 and tonumber(field('format')) == FORMAT
end

-- Give an older run today's format. With another time of creation, the commit of an old worker that is still in a job
-- is refused.
local function take_over()
  redis.call('HSET', keys.run, 'format', FORMAT, 'created', field('created') + 0.001)
  redis.call('SET', keys.format, FORMAT)
end

local function count(name, job, amount)
  redis.call('HINCRBY', keys.metrics, name .. '|' .. job.labels, amount or 1)
end

-- Delete a value of a hash. If it is a note of where a large value's pieces are, delete those too.
local function delete_value(hash, name)
  if redis.call('HSTRLEN', hash, name) < 200 then
    local pieces, identity = string.match(redis.call('HGET', hash, name) or '', '^parts:(%d+):(.+)$')
    for number = 1, tonumber(pieces or 0) do redis.call('HDEL', keys.parts, identity .. ':' .. number) end
  end
  redis.call('HDEL', hash, name)
end
