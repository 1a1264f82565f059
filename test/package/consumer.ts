import {
  createChannel,
  hex,
  mapAnonymous,
  type Mapping,
  type Match,
  Mutex,
  openCache,
  openQueue,
  type RegExpMatch,
} from 'mmapkit';

function job(): [Mapping, string] {
  using memory = mapAnonymous(64);
  using guard = new Mutex(memory, 0).lock();
  using channel = createChannel(`mmapkit-consumer-${process.pid}`);
  channel.send(memory.slice(0, 4));
  const words = memory.view(Uint32Array, Mutex.BYTES);
  words[0] = 0xcafe;
  const [match]: Match[] = [...memory.search([hex('FE C?'), 'text'], { start: Mutex.BYTES })];
  new Blob([
    memory.slice(),
    memory.buffer,
    memory.subarray(),
    words,
    memory.view(DataView),
    memory.copyOf(Uint16Array),
    memory.cursor().read(),
  ]);
  // @ts-expect-error The types are real: an offset is a number.
  void ((): number => memory.readUInt8('0'));
  return [memory, `${match.offset} ${guard.ownerDied}`];
}

void ((): [string, string | undefined, number] => {
  const [match]: RegExpMatch[] = [...mapAnonymous(1).matchAll(/(?<zero>\0)/)];
  // @ts-expect-error It takes only expressions.
  mapAnonymous(1).matchAll('text');
  return [match[0], match.groups?.zero, match.offset + match.byteLength];
});

// What comes out of a queue or cache has the type that its encoding says.
void ((): [Buffer, string | undefined] => [
  openQueue('jobs').receive(),
  openCache('pages', { encoding: 'utf8' }).get('/'),
]);
// @ts-expect-error Only 'json' takes an object.
void ((): unknown => openCache('pages').set('/', {}));
void ((): [number | undefined, [string, number][], number] => [
  openCache<'json', number>('counts', { encoding: 'json' }).get('/'),
  [...openCache<'json', number>('counts', { encoding: 'json' })],
  openQueue<'json', { id: number }>('jobs', { encoding: 'json' }).receive().id,
]);
// @ts-expect-error The second parameter says what goes in, too.
void ((): unknown => openCache<'json', number>('counts', { encoding: 'json' }).add('/', 'text'));

const [memory, result] = job();
console.log(result, memory.closed);
