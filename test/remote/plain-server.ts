import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

export async function gather(pieces) {
  const all = [];
  for await (const piece of pieces) all.push(piece);
  return Buffer.concat(all);
}

/** Serves on loopback until the test ends, and gives the URL. */
export async function listen(handle) {
  const server = createServer(handle);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A server of plain GET and PUT. Each request waits for `before`, by which a test holds it up. */
export async function plainServer() {
  const server = { files: new Map(), requests: [], before: async () => {}, statusOfPut: undefined };
  const url = await listen(async (request, response) => {
    server.requests.push(request);
    const body = await gather(request);
    await server.before(request);
    if (request.method === 'GET') {
      const file = server.files.get(request.url);
      return response.writeHead(file ? 200 : 404).end(file);
    }
    // As a bucket does.
    const status = server.statusOfPut ?? (request.headers['content-length'] === undefined ? 411 : 201);
    if (status === 201) server.files.set(request.url, body);
    response.writeHead(status).end();
  });
  return Object.assign(server, { url });
}
