-- Extends a worker's leases, and returns those of the tickets that are no longer its to work on.

local worker, lease, lost = ARGV[1], ARGV[2], {}
for n = 3, #ARGV do
  local ticket = load_ticket(ARGV[n])
  if not ticket or (ticket.worker and ticket.worker ~= worker) then
    lost[#lost + 1] = ARGV[n]
  elseif ticket.worker then
    call('ZADD', ns .. 'deadlines', now + lease, ARGV[n])
  end
end
return lost
