-- Cancels some of a batch's unfinished jobs, and stops a producer that is still adding to it.

local batch, MOST_JOBS = ARGV[1], 2000
local key = batch_key(batch)
if call('EXISTS', key) == 0 then return reply({refused = 'gone'}) end
if call('HEXISTS', key, 'sealed') == 0 then call('HSET', key, 'stopped', 1) end

local cancelled, freed = {}, 0
while #cancelled < MOST_JOBS do
  local number = call('SPOP', batch_key(batch, 'tickets'))
  if not number then break end
  local ticket = load_ticket(number)
  if ticket then
    close(ticket)
    update_jobs(batch, ticket.jobs, function(job, n)
      job.state, job.error, freed = 'cancelled', nil, freed + job.reserve
      cancelled[#cancelled + 1] = ticket.jobs[n]
    end)
    count_move(batch, ticket.worker and 'running' or 'queued', 'cancelled', #ticket.jobs)
  end
end
if freed > 0 then increment('reserved_bytes', -freed) end
increment('finished:cancelled:none:none', #cancelled)
if call('HEXISTS', key, 'forgetting') == 0 then
  announce_finished(batch, cancelled)
  note_activity(batch)
end
return reply({count = #cancelled, more = call('EXISTS', batch_key(batch, 'tickets')) == 1})
