import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import type { CacheStore } from '../../plugins/cache/store/store.ts';

const newName = () => randomBytes(16).toString('hex');

async function read(store: CacheStore, name: string) {
  const pieces = await store.get(name);
  if (!pieces) return undefined;
  const all = [];
  for await (const piece of pieces) all.push(piece);
  return Buffer.concat(all);
}

/** What every store must do. `connect` gives a function that makes clients of one new, empty store. */
export function storeContract(title: string, connect: () => Promise<() => CacheStore>) {
  describe(`${title}, as a store`, () => {
    test('has nothing under a name that was never put', async () => {
      expect(await (await connect())().get(newName())).toBeUndefined();
    });

    test.each([0, 1, 9_000_000])('gives another client the same %i bytes', async (size) => {
      const [client, name, bytes] = [await connect(), newName(), randomBytes(size)];
      await client().put(name, [bytes.subarray(0, 5), bytes.subarray(5)]);
      expect((await read(client(), name))?.equals(bytes)).toBe(true);
    });

    test('replaces what a name held, and keeps names apart', async () => {
      const [store, name, other] = [(await connect())(), newName(), newName()];
      await store.put(name, [Buffer.from('a long first text')]);
      await store.put(other, [Buffer.from('other')]);
      await store.put(name, [Buffer.from('second')]);
      expect([String(await read(store, name)), String(await read(store, other))]).toEqual(['second', 'other']);
    });

    test('keeps what it had if the pieces fail midway', async () => {
      const [store, name] = [(await connect())(), newName()];
      function* failing() {
        yield Buffer.from('half');
        throw new Error('no more');
      }
      await expect(store.put(name, failing())).rejects.toThrow('no more');
      expect(await store.get(name)).toBeUndefined();
      await store.put(name, [Buffer.from('whole')]);
      await expect(store.put(name, failing())).rejects.toThrow('no more');
      expect(String(await read(store, name))).toBe('whole');
    });

    test('holds one whole text after writers race for a name', async () => {
      const [client, name] = [await connect(), newName()];
      const texts = [...'abcdef'].map((letter) => letter.repeat(50_000));
      await Promise.all(texts.map((text) => client().put(name, [Buffer.from(text)])));
      expect(texts).toContain(String(await read(client(), name)));
    });
  });
}
