import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Each folder of src/ may import only from the layers before its own. */
const LAYERS = [
  ['platform', 'options', 'text'],
  ['message'],
  ['matching', 'variables', 'secrets'],
  ['scope', 'exchange', 'order', 'project', 'storage'],
  ['intercept'],
  ['children', 'proxy'],
  ['cassette', 'drift', 'stubs', 'simulate'],
  ['runners', 'nock', 'cli'],
  ['entries'],
];

const NO_BUILTINS = {
  regex: '^node:',
  allowTypeImports: true,
  message: 'Import it from platform/, which no test can mock.',
};

const layering = LAYERS.slice(0, -1).flatMap((folders, level) =>
  folders.map((folder) => ({
    files: [`src/${folder}/**`],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            ...(folder === 'cli' ? [] : [NO_BUILTINS]),
            {
              regex: `^(\\.\\./)+(${LAYERS.slice(level + 1)
                .flat()
                .join('|')})/`,
              message: 'Imports point from features towards the core.',
            },
          ],
        },
      ],
    },
  })),
);

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,mts}'],
    extends: [ts.configs.recommended],
    rules: {
      curly: ['error', 'multi-line'],
      'no-multi-assign': 'error',
      'no-nested-ternary': 'error',
      'no-return-assign': ['error', 'always'],
      'no-sequences': ['error', { allowInParentheses: false }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': ['error', { disallowTypeAnnotations: false }],
    },
  },
  layering,
  {
    files: ['test/**'],
    rules: {
      'no-restricted-properties': [
        'error',
        {
          object: 't',
          property: 'timeout',
          message: "It switches off ava's limit on a silent run, which ends a hang.",
        },
      ],
    },
  },
);
