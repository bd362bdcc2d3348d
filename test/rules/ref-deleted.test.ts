import { expect, test } from 'vitest';
import { CONFIG, NOTES, note, serviceUsers } from '../support/notes.js';
import { guarded } from '../support/repo.js';

test('ref-deleted guards the notes, and no other ref', async () => {
  const { server, client } = await guarded(note('username:jo', 1));
  await server.set(CONFIG, serviceUsers('jo'));
  expect(client.push(server.dir, `:${NOTES}`)).toMatchObject({ accepted: false, findings: ['error ref-deleted'] });
  expect(client.push(server.dir, `:${CONFIG}`)).toMatchObject({ accepted: true, said: '' });
  expect(server.tip(NOTES)).toBeDefined();
});
