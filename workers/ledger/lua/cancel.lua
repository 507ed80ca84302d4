-- Cancels some of a batch's unfinished jobs, and stops a producer that is still adding to it.
-- Given a job and a cursor, it cancels only that job, if its ticket is among the next that it looks at.

local batch, only, cursor = ARGV[1], tonumber(ARGV[2]), ARGV[3]
local MOST_JOBS, MOST_TICKETS = 1000, 100
local key, tickets_key = batch_key(batch), batch_key(batch, 'tickets')
if call('EXISTS', key) == 0 then return reply({refused = 'gone'}) end
-- Someone else may have finished forgetting it, and its key may name a new batch by now.
if ARGV[4] == 'if forgetting' and call('HEXISTS', key, 'forgetting') == 0 then return reply({}) end

local cancelled, freed = {}, 0

local function cancel(ticket, jobs)
  update_jobs(batch, jobs, function(job, n)
    job.state, job.error, freed = 'cancelled', nil, freed + job.reserve
    end_race(job)
    cancelled[#cancelled + 1] = jobs[n]
  end)
  count_move(batch, ticket.worker and 'running' or 'queued', 'cancelled', #jobs)
end

-- Only at the front of its list can a message be deleted quickly, so a waiting ticket goes there first.
local function withdraw(ticket)
  local lane = ns .. 'lane:' .. ticket.lane
  if ticket.lane % 2 == 1 and call('ZSCORE', lane, ticket.number) then
    local front = load_ticket(call('ZRANGE', lane, 0, 0)[1])
    if front and front.number ~= ticket.number then swap_numbers(ticket, front) end
  end
  close(ticket)
end

local function cancel_all()
  if call('HEXISTS', key, 'sealed') == 0 then call('HSET', key, 'stopped', 1) end
  for _ = 1, MOST_TICKETS do
    local number = #cancelled < MOST_JOBS and call('SPOP', tickets_key)
    if not number then break end
    local ticket = load_ticket(number)
    if ticket then
      withdraw(ticket)
      cancel(ticket, ticket.jobs)
    end
  end
  return call('EXISTS', tickets_key) == 1
end

local function cancel_one()
  local state = cjson.decode(call('HGET', batch_key(batch, 'jobs'), only) or '{}').state
  if state ~= 'queued' and state ~= 'running' then return false end
  local numbers
  cursor, numbers = unpack(call('SSCAN', tickets_key, cursor, 'COUNT', MOST_JOBS))
  for _, number in ipairs(numbers) do
    local ticket = load_ticket(number)
    for position, index in ipairs(ticket and ticket.jobs or {}) do
      if index == only then
        table.remove(ticket.jobs, position)
        cancel(ticket, {only})
        if ticket.worker or #ticket.jobs == 0 then
          withdraw(ticket)
          hand_back(ticket, ticket.jobs, true)
        else
          save_ticket(ticket)
        end
        return false
      end
    end
  end
  return #numbers > 0 or cursor ~= '0'
end

local more = (only and cancel_one or cancel_all)()
front_of(lane_for(batch, true))
front_of(lane_for(batch, false))
if freed > 0 then increment('reserved_bytes', -freed) end
increment('finished:cancelled:none:none', #cancelled)
if call('HEXISTS', key, 'forgetting') == 0 and (#cancelled > 0 or not only) then
  announce_finished(batch, cancelled)
  note_activity(batch)
end
return reply({count = #cancelled, more = more, cursor = cursor})
