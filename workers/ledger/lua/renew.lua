-- Extends a worker's leases, and returns those of the tickets that are no longer its to work on.

local worker, lease, renewed, lost = ARGV[1], ARGV[2], tonumber(ARGV[3]), {}
for n = 4, #ARGV do
  local ticket = load_ticket(ARGV[n])
  if not ticket or (ticket.worker and ticket.worker ~= worker) then
    lost[#lost + 1] = ARGV[n]
  elseif ticket.worker and n - 3 <= renewed then -- the others are only asked about
    call('ZADD', ns .. 'deadlines', now + lease, ARGV[n])
  end
end
return lost
