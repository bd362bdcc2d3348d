import fs from 'node:fs';
import { join } from 'node:path';
import { expandOid, findMergeBase, readObject } from 'isomorphic-git';
import pMap from 'p-map';
import { readIfPresent } from '../base/files.js';
import { CannotRun, hasCode, MissingObject, messageOf } from '../base/messages.js';
import { type Commit, readCommit } from './commit.js';
import type { Location } from './location.js';
import type { GitObject, ObjectStore, ObjectType } from './objects.js';
import { RefFiles } from './refs.js';
import { type Repository, type RepositoryConfig, readConfigEntries, usesRefFiles, withConfig } from './repository.js';

/** Each read waits for the disk, to list the pack directory and look for a loose file, so several run at once. */
const READS_AT_ONCE = 16;
const REF_PREFIXES = ['refs/', 'refs/tags/', 'refs/heads/', 'refs/remotes/'];

function unsupportedFeature({ location, config }: RepositoryConfig): string | undefined {
  if (!usesRefFiles(config)) return 'reftable';
  const alternates = readIfPresent(join(location.commonDir, 'objects/info/alternates'))?.toString() ?? '';
  if (/^[^#\s]/m.test(alternates)) return 'alternates';
  const isReceiving = process.env.GIT_QUARANTINE_PATH?.startsWith(location.commonDir);
  return isReceiving ? 'a quarantine directory' : undefined;
}

export function openWithoutGit(location: Location): Repository {
  const configured = withConfig(location, readConfigEntries(location));
  const feature = unsupportedFeature(configured);
  if (feature)
    throw new CannotRun(`${location.gitDir} uses ${feature}, which cannot be read without git. Put git on the PATH`);

  const common = { fs, gitdir: location.commonDir, cache: {} };
  const readOne = async (oid: string, maxBytes: number): Promise<GitObject | undefined> => {
    try {
      const { type, object } = await readObject({ ...common, oid, format: 'content' });
      const bytes = object as Uint8Array;
      const content = bytes.length <= maxBytes ? Buffer.from(bytes) : undefined;
      return { type: type as ObjectType, size: bytes.length, content };
    } catch (error) {
      if (hasCode(error, 'NotFoundError')) return undefined;
      throw new CannotRun(`object ${oid} is corrupt or cannot be read: ${messageOf(error).split('\n').at(-1)}`);
    }
  };
  const objects: ObjectStore = {
    async read(oids, { maxBytes }, visit, onMissing) {
      async function readAndVisit(oid: string, index: number): Promise<void> {
        const object = await readOne(oid, maxBytes);
        if (object) visit(object, index);
        else if (onMissing) onMissing(index);
        else throw new MissingObject(oid);
      }
      await pMap(oids, readAndVisit, { concurrency: READS_AT_ONCE });
    },
  };

  const refs = new RefFiles(location);
  const resolveName = async (name: string): Promise<string | undefined> => {
    const asWritten = /^(refs\/|[A-Z_]*HEAD$)/.test(name) ? [name] : [];
    for (const ref of [...asWritten, ...REF_PREFIXES.map((prefix) => prefix + name)]) {
      const oid = refs.get(ref);
      if (oid) return oid;
    }
    return /^[0-9a-f]{4,40}$/.test(name) ? expandOid({ ...common, oid: name }).catch(() => undefined) : undefined;
  };
  // Supports only part of git's revision syntax: ref names, object IDs, ~N and ^N.
  const resolve = async (revision: string): Promise<string | undefined> => {
    const [name = '', ...steps] = revision.split(/(?=[~^])/);
    let oid = await resolveName(name);
    for (const step of steps) {
      if (!/^.\d*$/.test(step)) return undefined;
      const number = Number(step.slice(1) || 1);
      const [times, parent] = step.startsWith('~') ? [number, 0] : [Math.min(number, 1), number - 1];
      for (let done = 0; oid && done < times; done++) oid = (await readCommit(objects, oid)).parents[parent];
    }
    return oid;
  };
  const mergeBases = (...oids: string[]): Promise<string[]> => findMergeBase({ ...common, oids });
  // A line of commits ends at its merge base with the old tip. Each side of a merge starts a new line.
  const listRange = async (oldTip: string, newTip: string, maxCommits: number): Promise<string[]> => {
    const range = new Set<string>();
    const addLine = async (start: string): Promise<void> => {
      const ends = await mergeBases(oldTip, start);
      const line: string[] = [];
      let oid: string | undefined = start;
      while (oid && !ends.includes(oid) && !range.has(oid) && line.length < maxCommits) {
        line.push(oid);
        const { parents }: Commit = await readCommit(objects, oid);
        if (parents.length > 1) for (const parent of parents) await addLine(parent);
        oid = parents.length > 1 ? undefined : parents[0];
      }
      for (const oid of line.reverse()) range.add(oid);
    };
    await addLine(newTip);
    return [...range];
  };
  return { ...configured, objects, refs, git: undefined, resolve, mergeBases, listRange, close: async () => {} };
}
