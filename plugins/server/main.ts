// The server's program. A client starts it with the site as its argument, and learns that there is a server to connect
// to, this one or another, when descriptor 3 closes. That comes before loading tsbt, so that a loser is gone at once.
import type { Socket } from 'node:net';
import { Claim, reach } from './claim.cts';
import type { Site } from './site.cts';

const site: Site = JSON.parse(process.argv[2] ?? '');
// `fork` would pass the server's options on.
process.execArgv = [];
const early: Socket[] = [];
let accept = (socket: Socket): void => void early.push(socket);

async function claimServer(): Promise<Claim | undefined> {
  const note = { pid: process.pid, clientPid: process.pid, label: 'the server' };
  for (;;) {
    const claim = await Claim.take(site.folder, site.server, note, (socket) => accept(socket));
    if (claim || (await reach(site.folder, site.server))) return claim;
  }
}

const claim = await claimServer();
process.getBuiltinModule('node:fs').closeSync(3);
if (!claim) process.exit(0);

const server = new (await import('./server.ts')).Server(site, claim);
accept = (socket) => server.accept(socket);
early.splice(0).forEach(accept);
