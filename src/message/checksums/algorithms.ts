// The algorithms of checksum headers.
import { crypto } from '../../platform/builtins';
import { lazy } from '../../platform/lazy';

export type Algorithm = (bytes: Buffer) => Buffer;

function hash(name: string): Algorithm {
  return (bytes) => crypto().createHash(name).update(bytes).digest();
}

/** For each byte, its remainder, cut into halves so that the loop over a body needs no BigInt. */
function crcTable(polynomial: bigint): { high: Int32Array; low: Int32Array } {
  const table = { high: new Int32Array(256), low: new Int32Array(256) };
  for (let byte = 0; byte < 256; byte++) {
    let rest = BigInt(byte);
    for (let bit = 0; bit < 8; bit++) rest = rest & 1n ? (rest >> 1n) ^ polynomial : rest >> 1n;
    table.high[byte] = Number(rest >> 32n);
    table.low[byte] = Number(rest & 0xffffffffn);
  }
  return table;
}

/** A reflected CRC of `size` bytes that starts from all ones and is inverted at the end. */
function crc(size: 4 | 8, polynomial: bigint): Algorithm {
  const tableOnce = lazy(() => crcTable(polynomial));
  return (bytes) => {
    const table = tableOnce();
    let high = size === 8 ? -1 : 0;
    let low = -1;
    for (let at = 0; at < bytes.length; at++) {
      const index = (low ^ bytes[at]!) & 0xff;
      low = ((low >>> 8) | (high << 24)) ^ table.low[index]!;
      high = (high >>> 8) ^ table.high[index]!;
    }
    const sum = Buffer.alloc(8);
    sum.writeInt32BE(~high, 0);
    sum.writeInt32BE(~low, 4);
    return sum.subarray(8 - size);
  };
}

const ALGORITHMS = new Map([
  ['md5', hash('md5')],
  ['sha', hash('sha1')],
  ['sha1', hash('sha1')],
  ['sha256', hash('sha256')],
  ['sha512', hash('sha512')],
  ['crc32', crc(4, 0xedb88320n)],
  ['crc32c', crc(4, 0x82f63b78n)],
  ['crc64nvme', crc(8, 0x9a6c9329ac4bc9b5n)],
]);

export function algorithmNamed(name: string): Algorithm | undefined {
  return ALGORITHMS.get(name.toLowerCase().replace('-', ''));
}
