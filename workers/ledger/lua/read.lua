-- The records, specs, results and notes of jobs, from one moment. A job that is not done gives its best so far.
-- It stops early once they are large.

local batch, bytes_left = ARGV[1], tonumber(ARGV[2])
local records = call('HMGET', batch_key(batch, 'jobs'), unpack(ARGV, 3))
local results, results_key, best_key = {}, batch_key(batch, 'results'), batch_key(batch, 'best')
local notes, notes_key = {}, batch_key(batch, 'notes')
local has_notes = call('HLEN', notes_key) > call('HEXISTS', notes_key, 'reading')
for n, record in ipairs(records) do
  if not record then return false end
  results[n] = call('HGET', results_key, ARGV[2 + n]) or call('HGET', best_key, ARGV[2 + n])
  notes[n] = has_notes and call('HGET', notes_key, ARGV[2 + n])
  bytes_left = bytes_left - #(results[n] or '') - #(notes[n] or '')
  if bytes_left < 0 then break end
end
local specs = call('HMGET', batch_key(batch, 'specs'), unpack(ARGV, 3, 2 + #results))
return {call('HGET', notes_key, 'all'), records, specs, results, notes}
