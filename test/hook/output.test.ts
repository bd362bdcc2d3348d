import { describe, expect, test } from 'vitest';
import { nextCommands } from '../support/advice.js';
import { asWritten, idOf, many, NOTES, note, noteText } from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { commandsIn, findingsIn, mustPaste, paste } from '../support/run.js';

const at = (content) => ({ [idOf('username:jo')]: content });
const jo = noteText('username:jo', 1);

test("the hook's output is capped, errors first, and its command lists the rest", async () => {
  const { client, pushChange } = await guarded(at(jo));
  const { said, output, findings } = await pushChange({
    ...note('username:a b', 2),
    ...many(30, (index) => note(`gerrit:u${index}`, 1, { email: `bad${index}` })),
  });
  expect(findings).toEqual(Array(5).fill('error invalid-email'));
  expect(said).toContain('26 more errors or warnings');
  expect(findingsIn(paste(commandsIn(output).at(-1), client.dir).stdout)).toHaveLength(31);
});

describe('after a rejected push', () => {
  async function rejectedClone(...commits) {
    const { server } = await guarded(note('username:john', 1));
    const clone = server.checkOut();
    clone.configure({ mode: 'case-insensitive' });
    for (const files of commits) clone.edit(files);
    return { server, clone, rejection: clone.push('origin', `HEAD:${NOTES}`).output };
  }

  test('a fault in an earlier commit: the hook says how to squash', async () => {
    const { server, clone, rejection } = await rejectedClone({ README: '' }, note('gerrit:x', 2));
    mustPaste([...commandsIn(rejection), `git push origin HEAD:${NOTES}`], clone.dir);
    expect(server.files()).toEqual({ ...note('username:john', 1), ...note('gerrit:x', 2) });
  });

  test('a fix without --amend says how to squash', { tags: ['slow'] }, async () => {
    const { server, clone } = await rejectedClone(asWritten('username:Jane', 2));
    mustPaste(nextCommands(clone.idguard('fix').stdout), '/');
    expect(server.listing()).toHaveProperty(Object.keys(note('username:Jane', 2)));
  });

  test('a fix that makes a takeover does not say to push', async () => {
    const { clone } = await rejectedClone({
      [Object.keys(note('username:john', 1))[0]]: undefined,
      ...asWritten('username:John', 2),
    });
    expect(clone.json('fix', '--amend')).toMatchObject({
      status: 1,
      commands: [],
      next: [expect.stringMatching(/^do not push yet.*username-takeover/)],
    });
  });
});
