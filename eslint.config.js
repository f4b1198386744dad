import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { noImportCircle } from './scripts/import-circles.js';
import { importDirection } from './scripts/import-direction.js';

export default defineConfig(
  { ignores: ['dist', '**/target', '.bqstream'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { bqstream: { rules: { 'import-direction': importDirection, 'no-import-circle': noImportCircle } } },
    rules: {
      'bqstream/import-direction': 'error',
      'bqstream/no-import-circle': 'error',
      'max-lines': ['error', { max: 400 }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/core/built-ins.ts', 'src/temporal/workflow/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "BinaryExpression[operator='instanceof'][right.name=/^(Array|ArrayBuffer|Date|Error|Map|Promise|Set|Uint8Array)$/]",
          message: 'This misses values from another realm, as under Jest. Use src/core/built-ins.ts.',
        },
      ],
    },
  },
  {
    files: ['test/**'],
    languageOptions: { globals: globals.mocha },
    // Chai's `expect(x).to.be.true` is an expression.
    rules: { '@typescript-eslint/no-unused-expressions': 'off' },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
