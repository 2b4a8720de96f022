#!lua
-- Does nothing. Redis refuses to start it while it has no room for writes.
return true
