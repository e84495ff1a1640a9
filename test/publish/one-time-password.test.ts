import { expect, test } from 'vitest';
import { keys, terminal } from '../terminal.ts';
import { publisher, startServer, tokenLine, workspace } from './registry.ts';

/** A registry that wants a one-time password for each package, in turn. With `isWeb` it offers a page for that. */
async function startGuardedRegistry(wanted: string[], isWeb = false) {
  let polls = 0;
  const server = await startServer((request, response) => {
    request.resume();
    if (request.url === '/done')
      return response
        .writeHead(polls++ ? 200 : 202, { 'retry-after': '0.01' })
        .end(JSON.stringify({ token: wanted[0] }));
    if (request.method !== 'PUT') return response.writeHead(404).end();
    if (request.headers['npm-otp'] === wanted[0]) return response.writeHead(wanted.shift() ? 201 : 500).end('{}');
    const challenge = isWeb ? { authUrl: `${server.url}confirm`, doneUrl: `${server.url}done` } : {};
    return response.writeHead(401, { 'www-authenticate': 'OTP' }).end(JSON.stringify(challenge));
  });
  const build = publisher(server.url, {
    ...workspace('@a', { one: {}, three: {}, two: {} }),
    '.npmrc': tokenLine(server.url, 'a-token'),
  });
  return { build, url: server.url, given: () => server.puts().map(({ headers }) => headers['npm-otp']) };
}

test('a terminal is asked for a password, which serves until it is refused', async () => {
  const { build, url, given } = await startGuardedRegistry(['111111', '111111', '222222']);
  const user = terminal(build, ['publish']);
  await user.until(`One-time password for ${url}`);
  user.type(`999999${keys.enter}`);
  await user.until('That one-time password was refused.');
  user.type(`111 111${keys.enter}`);
  await user.until('Published @a/three@1.0.0');
  await user.until('That one-time password was refused.');
  user.type(`222222${keys.enter}`);
  expect(await user.ended).toBe(0);
  expect(given()).toEqual([undefined, '999999', '111111', '111111', '111111', '222222']);
  expect(user.text).not.toMatch(/999999|222222/);
});

test('the password may come from a page, and with no terminal from --otp alone', async () => {
  const { build, url, given } = await startGuardedRegistry(['from-page', '333333', '333333'], true);
  const user = terminal(build, ['one/publish']);
  await user.until(`Confirm the publication in your browser: ${url}confirm`);
  expect(await user.ended).toBe(0);

  const { stderr } = await build.run([], {
    input: 'two/publish\ntwo/publish --otp 000000\nthree/publish --otp 333333',
  });
  expect(stderr).toContain(`${url} wants a one-time password.`);
  expect(stderr).toContain(`${url} refused the one-time password.`);
  expect(stderr).toContain('Published @a/three@1.0.0');
  expect(given()).toEqual([undefined, 'from-page', undefined, '000000', '333333']);
});
