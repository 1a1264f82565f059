// An HTTP server that answers range requests. `share` gives the response the file's own pages, so the
// mapping can close before they are sent. A file that is too large for one Buffer must be sent in
// parts, or with `createReadStream`.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { mapFile } from 'mmapkit';

const LARGEST_PART = 8 * 2 ** 20; // The client asks again for the rest.

async function sendRange(file, header, response) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header) ?? [];
  const start = first === '' ? Math.max(file.length - Number(last), 0) : Number(first);
  const end = Math.min(
    first && last ? Number(last) + 1 : Infinity,
    start + LARGEST_PART,
    file.length,
  );
  if (!(start < end))
    return response.writeHead(416, { 'content-range': `bytes */${file.length}` }).end();
  await file.prefetchAsync(start, end); // So that the event loop does not wait for the disk.
  response.writeHead(206, { 'content-range': `bytes ${start}-${end - 1}/${file.length}` });
  response.end(file.share(start, end));
}

const server = createServer(async (request, response) => {
  let file;
  try {
    file = mapFile('disk.img');
    if (request.headers.range === undefined) response.end(file.share());
    else await sendRange(file, request.headers.range, response);
  } catch {
    response.writeHead(500).end();
  } finally {
    file?.close();
  }
});

await once(server.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${server.address().port}`;
const answer = await fetch(url, { headers: { range: 'bytes=4096-4103' } });
console.log(answer.status, await answer.text()); // → 206 %PDF-1.7
server.close();
server.closeAllConnections();
