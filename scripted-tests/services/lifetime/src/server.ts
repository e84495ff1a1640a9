import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

const name = process.argv[2];
let asked = 0;
const server = createServer(({ url }, response) => {
  if (url === '/die') process.exit(3);
  response.statusCode = url === '/health' && ++asked < 3 ? 503 : 200;
  response.end(`${name} says ${process.env.WORD} after ${asked}`);
});
server.listen(Number(process.env.PORT ?? 0), '127.0.0.1', () => {
  console.log(`listening on ${(server.address() as AddressInfo).port}`);
});
process.on('SIGTERM', () => {
  writeFileSync(`${name}.stopped`, '');
  process.exit();
});
