-- A worker's heartbeat. Once a beat, whichever worker comes first also finds work that has gone astray.

local beat = cjson.decode(ARGV[1])
local MOST_TICKETS, MOST_JOBS = 250, 250

call('HSET', ns .. 'workers', beat.id, cjson.encode(beat.worker))
call('ZADD', ns .. 'heartbeats', now + beat.lease, beat.id)

local last, calm_until = unpack(call('HMGET', ns .. 'reconciler', 'at', 'calm_until'))
local silence = now - (last or 0)
if silence >= 0 and silence < beat.interval then return reply({}) end
call('HSET', ns .. 'reconciler', 'at', now)
-- If no worker could reach Redis, none could renew a lease: give them the time to do so first.
if silence < 0 or silence > beat.grace then
  calm_until = now + beat.grace
  call('HSET', ns .. 'reconciler', 'calm_until', calm_until)
end

-- A lane is first in, first out. So a ticket older than its front has no message in it, and is either
-- claimed in a moment or lost. However long the backlog behind the front is, it is never suspected.
for position = 0, beat.lanes - 1 do
  local lane = ns .. 'lane:' .. position
  for _, number in ipairs(call('ZRANGE', lane, '-inf', front_of(position), 'BYSCORE', 'LIMIT', 0, MOST_TICKETS)) do
    call('ZREM', lane, number)
    call('ZADD', ns .. 'deadlines', now + beat.grace, number)
  end
end
if now < tonumber(calm_until or 0) then return reply({}) end

local deaths, jobs = {}, 0
for _, number in ipairs(call('ZRANGE', ns .. 'deadlines', '-inf', now, 'BYSCORE', 'LIMIT', 0, MOST_TICKETS)) do
  local ticket = load_ticket(number)
  if not ticket then
    call('ZREM', ns .. 'deadlines', number)
  elseif ticket.worker then
    increment('leases_expired', 1)
    local reason = 'worker ' .. ticket.name .. ' fell silent while it held the job'
    deaths[#deaths + 1] = record_death(ticket, 'lease_expired', reason, beat.max_attempts)
    jobs = jobs + #deaths[#deaths].jobs
  else
    resend(ticket)
  end
  if jobs > MOST_JOBS then break end
end

for _, id in ipairs(call('ZRANGE', ns .. 'heartbeats', '-inf', now, 'BYSCORE', 'LIMIT', 0, MOST_TICKETS)) do
  call('ZREM', ns .. 'heartbeats', id)
  call('HDEL', ns .. 'workers', id)
end
end_lapsed_holds()
local expired = call('ZRANGE', ns .. 'expiry', '-inf', now, 'BYSCORE', 'LIMIT', 0, 20)
return reply({deaths = #deaths > 0 and deaths or nil, expired = #expired > 0 and expired or nil})
