#!lua
-- Give a run of format 2 today's format. All that it has stored stays, and it goes on with the jobs that are open.
-- args: run
if tonumber(field('format')) ~= 2 or field('state') == 'done' then return sends end
redis.call('HSETNX', keys.run, 'rules', 2)
take_over()
if is_active() then
  local spec = run_spec()
  reopen(spec)
  advance(spec)
end
return sends
