import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

// The order of lib/. A folder imports only from the rows below its own.
const LAYERS = [
  ['cli'],
  ['index'],
  ['shared'],
  ['mapping'],
  ['text', 'sync'],
  ['search', 'access', 'open'],
  ['core'],
  ['base'],
];

function layerRule(name, row) {
  const notBelow = LAYERS.slice(0, row + 1).flat();
  const isFile = name === 'index' || name === 'mapping';
  const forbidden = notBelow.filter((other) => other !== name).join('|');
  const regex =
    name === 'cli'
      ? '^\\.\\./(?!(index|base/lazy|text/(encodings|endings|format)|search/(hex-parser|regex/(parse|words)))$)'
      : `^(${isFile ? '\\./' : '(\\.\\./)+'})(${forbidden})(/|$)`;
  const message =
    name === 'cli'
      ? 'The command uses only the public API, the rules for encodings and line endings, and the parsers.'
      : `lib/${name} imports only from the rows below it.`;
  return {
    files: [isFile ? `lib/${name}.ts` : `lib/${name}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
  };
}

const SYSTEM_QUESTIONS = ['process.platform', 'process.versions', 'native.linuxCalls'].map(
  (name) => {
    const [object, property] = name.split('.');
    return { object, property, message: 'Ask lib/base/system.ts or lib/base/runtime.ts.' };
  },
);

export default defineConfig(
  { ignores: ['build', 'dist', '.cache', '**/node_modules'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['lib/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // The addon's functions have no `this`.
      '@typescript-eslint/unbound-method': 'off',
      // An `async` method without `await` is how bad arguments reject rather than throw.
      '@typescript-eslint/require-await': 'off',
    },
  },
  LAYERS.flatMap((names, row) => names.map((name) => layerRule(name, row))),
  {
    files: ['lib/**'],
    ignores: ['lib/base/**'],
    rules: { 'no-restricted-properties': ['error', ...SYSTEM_QUESTIONS] },
  },
);
