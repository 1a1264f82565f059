/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />
import { native } from './base/native';
import { Mapping } from './mapping';
import { type MapAnonymousOptions, openAnonymous } from './open/anonymous';
import { type FileSource, type MapFileOptions, openFile } from './open/file';
import {
  createSharedMemory,
  type CreateSharedOptions,
  openSharedMemory,
  type OpenSharedOptions,
  type SharedNameOptions,
  unlinkSharedMemory,
} from './open/named';
import { type CacheOptions, type CacheStats, SharedCache } from './shared/cache/cache';
import { ChannelReader, type OpenChannelOptions } from './shared/channel/reader';
import { type ChannelOptions, ChannelWriter } from './shared/channel/writer';
import type { Encoding } from './shared/codec';
import { type QueueOptions, SharedQueue } from './shared/queue/queue';
import { attachHandle, type AttachOptions } from './sync/handle';

export type { AbortOptions } from './base/abort';
export type { Data } from './base/arguments';
export type { IteratorWithHelpers } from './base/iterator';
export type { ViewConstructor } from './core/views';
export type { ReceiveOptions } from './shared/messages/receiver';
export type { MutexGuard } from './shared/mutex/lock';
export { Mutex } from './shared/mutex/mutex';
export type { AsyncTimeoutOptions, TimeoutOptions } from './sync/timeouts';
export type { WaitResult } from './sync/notify/word';
export type { Cursor } from './text/cursor';
export type { ReadLineOptions } from './text/line-reader';
export type { AsyncLinesOptions, LinesOptions } from './text/lines';
export type { Advice } from './access/pages';
export type { Ranges } from './access/prefetch';
export type { ReadStreamOptions } from './access/stream';
export type { TextOptions } from './text/format';
export { hex, type Signature } from './search/hex';
export { compile, type CompiledPattern, type CompileOptions } from './search/compiled-pattern';
export type {
  AsyncMatchAllOptions,
  AsyncSearchOptions,
  MatchAllOptions,
  SearchOptions,
} from './search/find-all';
export type { RegExpMatch } from './search/judged/results';
export type { Pattern } from './search/members';
export type { Match } from './search/scan';
export { follow, type FollowOptions } from './text/follow/follow';
export type { AsyncCountLinesOptions } from './text/search/count-lines';
export type { CountLinesOptions } from './text/search/plan';
export type { LineMatch } from './text/search/selected';
export type { AsyncSearchLinesOptions, SearchLinesOptions } from './text/search/search-lines';
export type {
  AttachOptions,
  CacheOptions,
  CacheStats,
  ChannelOptions,
  ChannelReader,
  ChannelWriter,
  CreateSharedOptions,
  Encoding,
  FileSource,
  MapAnonymousOptions,
  MapFileOptions,
  OpenChannelOptions,
  OpenSharedOptions,
  QueueOptions,
  SharedCache,
  SharedNameOptions,
  SharedQueue,
};
export { Mapping };

/** The system's page size in bytes. */
export const pageSize: number = native.pageSize;

/** Maps a file. A descriptor or `FileHandle` may be closed at once; its position never moves. */
export function mapFile(file: FileSource, options?: MapFileOptions): Mapping {
  return new Mapping(openFile(file, options));
}

/** Maps zeroed memory, which is committed as it is touched. */
export function mapAnonymous(length: number, options?: MapAnonymousOptions): Mapping {
  return new Mapping(openAnonymous(length, options));
}

/** Creates named shared memory, which lasts until `unlinkShared`. Throws `EEXIST` if it exists. */
export function createShared(name: string, length: number, options?: CreateSharedOptions): Mapping {
  return new Mapping(createSharedMemory(name, length, options));
}

/** Opens named shared memory. Throws `ENOENT` if it is missing. */
export function openShared(name: string, options?: OpenSharedOptions): Mapping {
  return new Mapping(openSharedMemory(name, options));
}

/** Removes the name of shared memory. Open mappings keep working. */
export function unlinkShared(name: string, options?: SharedNameOptions): void {
  unlinkSharedMemory(name, options);
}

/** Maps the same bytes as the open mapping whose `handle` this is. */
export function attach(handle: string, options?: AttachOptions): Mapping {
  return new Mapping(attachHandle(handle, options));
}

/** Creates a channel and returns its one writer. Throws `EEXIST` while another writer lives. */
export function createChannel(name: string, options?: ChannelOptions): ChannelWriter {
  return new ChannelWriter(name, options);
}

/** Joins a channel as a reader, by default starting at the oldest message that it still holds. */
export function openChannel(name: string, options?: OpenChannelOptions): ChannelReader {
  return new ChannelReader(name, options);
}

/** Opens a message queue, and creates it if need be. It lasts until `unlinkShared`. */
export function openQueue<E extends Encoding = undefined, T = unknown>(
  name: string,
  options?: QueueOptions<E>,
): SharedQueue<E, T> {
  return new SharedQueue(name, options);
}

/** Opens a key-value cache, and creates it if need be. It lasts until `unlinkShared`. */
export function openCache<E extends Encoding = undefined, T = unknown>(
  name: string,
  options?: CacheOptions<E>,
): SharedCache<E, T> {
  return new SharedCache(name, options);
}
