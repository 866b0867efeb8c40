// A zip archive without compression, so that a folder is one upload, which succeeds or fails whole.

const UTF8 = 0x800;
const FIRST_DATE = 0x21;
const CRC_TABLE = Array.from({length: 256}, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
  return value;
});

function crc32(bytes) {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 255] ^ (crc >>> 8);
  return ~crc;
}

const short = (...numbers) => Uint8Array.from(numbers.flatMap((number) => [number, number >>> 8]));
const long = (...numbers) => short(...numbers.flatMap((number) => [number, number >>> 16]));

/** `files` are pairs of a path and a file. */
export async function zip(files) {
  const [entries, directory] = [[], []];
  let offset = 0;
  for (const [path, file] of files) {
    const name = new TextEncoder().encode(path);
    const bytes = new Uint8Array(await file.arrayBuffer());
    const header = [short(20, UTF8, 0, 0, FIRST_DATE), long(crc32(bytes), bytes.length, bytes.length), short(name.length, 0)];
    entries.push(new Blob([long(0x04034b50), ...header, name, bytes]));
    directory.push(long(0x02014b50), short(20), ...header, short(0, 0, 0), long(0, offset), name);
    offset += entries.at(-1).size;
  }
  const listing = new Blob(directory);
  const end = [long(0x06054b50), short(0, 0, files.length, files.length), long(listing.size, offset), short(0)];
  return new Blob([...entries, listing, ...end]);
}
