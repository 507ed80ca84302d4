-- Takes, renews or releases a request's hold on a batch's id, so that only one request at a time adds to it.
-- ARGV: the batch, the request's token, and for how many milliseconds; 0 releases it.

local batch, token, lease = ARGV[1], ARGV[2], tonumber(ARGV[3])
local holder = call('HGET', ns .. 'holders', batch)

if holder and holder ~= token then
  if tonumber(call('ZSCORE', ns .. 'holds', batch) or 0) > now then return reply({refused = 'held'}) end
  end_hold(batch)
end
if lease == 0 then
  end_hold(batch)
else
  call('HSET', ns .. 'holders', batch, token)
  call('ZADD', ns .. 'holds', now + lease, batch)
  end_lapsed_holds()
end
return reply({more = call('HEXISTS', batch_key(batch), 'forgetting') == 1})
