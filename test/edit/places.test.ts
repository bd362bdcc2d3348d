import { describe, expect } from 'vitest';
import { expectFitting, nextCommands, PLACES, placesWithTags, siblingsOf, undoOf } from '../support/advice.js';
import { asWritten, CONFIG, NOTES, person, serviceUsers, userRef } from '../support/notes.js';
import { serverOf } from '../support/rules.js';
import { idguard, mustPaste } from '../support/run.js';
import { testFirstOf } from '../support/tables.js';

for (const [place, options] of placesWithTags('beside a site'))
  describe(place, options, () => {
    const pair = { ...person('bob', 1, 'ray@example.com'), ...person('Bob', 2, 'diaz@example.com') };
    testFirstOf([
      ['fix', { README: '' }, [NOTES], person('bob', 1)],
      ['migrate --to case-insensitive', asWritten('gerrit:Ann', 3), [NOTES], person('bob', 1)],
      ['add oauth:1 --account 3', {}, [NOTES]],
      ['move gerrit:Bob username:Bob --to 3 --allow other-account', {}, [NOTES, userRef(2)]],
      ['merge 2 --into 1 --allow service-user', {}, [NOTES, userRef(2), CONFIG]],
      ['rename Bob diaz --allow other-account', {}, [NOTES, CONFIG]],
      ['remove --email diaz@example.com --account 2', {}, [NOTES, userRef(2)]],
      ['remove --account 2 --allow other-account', {}, [NOTES, userRef(2), CONFIG]],
      ['register bob --creator ann', {}, [CONFIG], { ...person('bob', 1), ...person('ann', 2) }],
      ['unregister Bob', {}, [CONFIG]],
    ])('%s can be undone, done again and pushed', async ([line, more, refs, notes = pair]) => {
      const entries = serviceUsers(...(notes === pair ? ['Bob'] : []));
      const gerritConfig =
        place === 'beside a site'
          ? '[auth]\nuserNameCaseInsensitive = true\nuserNameCaseInsensitiveMigrationMode = true\n'
          : '';
      const projects = await serverOf({
        ref: CONFIG,
        base: entries,
        usernames: { ...notes, ...more },
        accounts: { 2: { preferredEmail: 'diaz@example.com' } },
        gerritConfig,
      });
      const [users] = siblingsOf(projects);
      const isForProjects = line.includes('register');
      let { cwd, flags } = PLACES[place](isForProjects ? projects : users, CONFIG);
      if (!isForProjects) cwd = cwd.replace('All-Projects', 'All-Users');
      const trees = () => [
        users.tip(`${NOTES}^{tree}`),
        users.tip(`${userRef(2)}^{tree}`),
        projects.tip(`${CONFIG}^{tree}`),
      ];
      const before = trees();
      const mode = place === 'beside a site' ? [] : ['--mode', 'case-sensitive'];
      const edit = () => {
        const { status, stdout, output } = idguard([...line.split(' '), ...flags, ...mode], { cwd });
        expect(status, output).toBe(0);
        expectFitting(stdout);
        return stdout;
      };
      const withoutCommits = (text) => text.split('To undo')[0];

      const first = edit();
      mustPaste(undoOf(first), cwd);
      expect(trees()).toEqual(before);
      const second = edit();
      expect(withoutCommits(second)).toBe(withoutCommits(first));
      mustPaste(nextCommands(second), cwd);
      expect([NOTES, userRef(2), CONFIG].filter((_, index) => trees()[index] !== before[index])).toEqual(refs);
    });
  });
