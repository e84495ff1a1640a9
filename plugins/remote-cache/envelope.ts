import { createHash, createHmac, timingSafeEqual, type Hash, type Hmac } from 'node:crypto';
import { pipeline, Readable } from 'node:stream';
import { createGunzip, createGzip, gunzipSync } from 'node:zlib';
import type { Pieces } from '../cache/index.ts';

// What a remote store holds under a name is a head, the bytes in gzip, and a seal of 32 bytes over the name and all that
// precedes it: HMAC-SHA256 if the head says that it is signed, and otherwise SHA-256.
const heads = { signed: Buffer.from('tsbt 1 s'), unsigned: Buffer.from('tsbt 1 u') };
const headSize = 8;
const sealSize = 32;
/** Up to this size an envelope is opened in one step, which costs far less than a stream. */
const smallEnvelope = 32 * 1024;

/** Thrown for bytes that are not what was put. The message completes "an entry was refused, since". */
export class BadEnvelope extends Error {}

const digester = (name: string, key: string | undefined): Hash | Hmac =>
  (key === undefined ? createHash('sha256') : createHmac('sha256', key)).update(`${name}\n`);

/** Compresses and seals some bytes, for one name only. */
export async function* wrap(name: string, pieces: Pieces, key: string | undefined): AsyncGenerator<Uint8Array> {
  const head = key === undefined ? heads.unsigned : heads.signed;
  const seal = digester(name, key).update(head);
  yield head;
  const zipped = createGzip({ level: 3, chunkSize: 64 * 1024 });
  pipeline(Readable.from(pieces, { objectMode: false }), zipped, () => {});
  for await (const piece of zipped) {
    seal.update(piece);
    yield piece;
  }
  yield seal.digest();
}

/** What lies between the head and the seal. It throws after the last piece if the seal is wrong. */
async function* checked(name: string, pieces: Pieces, key: string | undefined): AsyncGenerator<Uint8Array> {
  const seal = digester(name, key);
  let head: Buffer | undefined;
  let rest = Buffer.alloc(0);
  for await (const piece of pieces) {
    rest = Buffer.concat([rest, piece]);
    if (!head && rest.length >= headSize) {
      [head, rest] = [rest.subarray(0, headSize), rest.subarray(headSize)];
      if (!head.equals(heads.signed) && !head.equals(heads.unsigned)) throw new BadEnvelope('it is not one of tsbt');
      if (key !== undefined && !head.equals(heads.signed)) throw new BadEnvelope('it is not signed');
      seal.update(head);
    }
    if (!head || rest.length <= sealSize) continue;
    const body = rest.subarray(0, -sealSize);
    rest = rest.subarray(-sealSize);
    seal.update(body);
    yield body;
  }
  if (!head || rest.length < sealSize) throw new BadEnvelope('it is damaged');
  // With no key there is still gzip's checksum, and the hash of every file.
  if (key === undefined && head.equals(heads.signed)) return;
  if (timingSafeEqual(seal.digest(), rest)) return;
  throw new BadEnvelope(key === undefined ? 'it is damaged' : 'its signature does not match TSBT_REMOTE_CACHE_KEY');
}

/** The inverse of {@link wrap}. Nothing that it gives may be used until it has ended without throwing. */
export async function* unwrap(name: string, pieces: Pieces, key: string | undefined): AsyncGenerator<Uint8Array> {
  const body = checked(name, pieces, key);
  try {
    const start: Uint8Array[] = [];
    for (let size = 0; size <= smallEnvelope;) {
      const next = await body.next();
      // gzip shrinks nothing to less than a thousandth, so this is bounded.
      if (next.done) return yield gunzipSync(Buffer.concat(start), { chunkSize: 128 * 1024 });
      start.push(next.value);
      size += next.value.length;
    }
    const unzipped = createGunzip({ chunkSize: 256 * 1024 });
    let isSealed = false;
    const whole = async function* (): AsyncGenerator<Uint8Array> {
      // The last piece waits for the seal, or gzip could end first.
      let last: Uint8Array = Buffer.concat(start);
      for await (const piece of body) {
        yield last;
        last = piece;
      }
      isSealed = true;
      yield last;
    };
    pipeline(Readable.from(whole(), { objectMode: false }), unzipped, () => {});
    yield* unzipped;
    // gzip stops at padding after its own data, and then the seal has not been reached.
    if (!isSealed) throw new BadEnvelope('it is damaged');
  } catch (error) {
    const isZlib = error instanceof Error && 'code' in error && String(error.code).startsWith('Z_');
    throw isZlib ? new BadEnvelope('it is damaged') : error;
  } finally {
    void body.return(undefined);
  }
}
