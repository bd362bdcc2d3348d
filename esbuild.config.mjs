import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

const shared = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  // A hook reads its whole bundle at every start. For names in a profile, build with IDGUARD_KEEP_NAMES=1.
  minifyWhitespace: true,
  minifySyntax: true,
  minifyIdentifiers: !process.env.IDGUARD_KEEP_NAMES,
  lineLimit: 200,
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
};

// Few runs need these libraries, so each is a file of its own that a hook never has to parse.
const librariesApart = {
  name: 'libraries-apart',
  setup(bundler) {
    bundler.onResolve({ filter: /^(isomorphic-git|proper-lockfile)$/ }, ({ path }) => ({
      path: `./${path}.cjs`,
      external: true,
    }));
  },
};

function licenceTexts(results) {
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const packages = new Set(inputs.flatMap((path) => path.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
  return [...packages].sort().map((dir) => {
    const { name, license } = JSON.parse(readFileSync(`${dir}/package.json`, 'utf8'));
    const file = readdirSync(dir).find((each) => /^licen[cs]e/i.test(each));
    return `== ${name} (${license}) ==\n\n${file ? readFileSync(`${dir}/${file}`, 'utf8') : ''}`;
  });
}

rmSync('dist', { recursive: true, force: true });
const results = await Promise.all([
  build({
    ...shared,
    entryPoints: { idguard: 'src/main.ts', hook: 'src/start/hook.ts', cli: 'src/start/cli.ts', api: 'src/api.ts' },
    loader: { '.sh': 'text' },
    define: { IDGUARD_VERSION: JSON.stringify(version) },
    supported: { 'dynamic-import': false },
    plugins: [librariesApart],
  }),
  build({
    ...shared,
    entryPoints: {
      'isomorphic-git': 'isomorphic-git',
      'proper-lockfile': 'proper-lockfile',
    },
  }),
]);
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licenceTexts(results).join('\n'));
chmodSync('dist/idguard.cjs', 0o755);
// The types that tsc writes here describe CommonJS code.
mkdirSync('dist/types');
writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n');
