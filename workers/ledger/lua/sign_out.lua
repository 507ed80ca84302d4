-- Notes that a browser's sign-in has ended, and drops those that have run out by themselves.
-- ARGV: its id, and when it would have run out.

local key = ns .. 'signed_out'
local CLOCK_MARGIN = 86400000 -- a monitor judges that by its own clock

call('ZREMRANGEBYSCORE', key, '-inf', now - CLOCK_MARGIN)
call('ZADD', key, ARGV[2], ARGV[1])
return reply({})
