// The options of every connector that calls Google.
import type { ConnectionOptions } from '../../google/options.js';
import { flinkSql, optionGroup, spark } from '../spellings/spelling.js';
import { anyText } from '../spellings/sql-values.js';

const NO_PROVIDER_CLASS =
  'it names a Java class. Pass a function as credentialsOptions.accessTokenProvider in a program';
const ONE_IDENTITY = 'a job has one identity. Use gcpImpersonationServiceAccount';

/** The credentials' flags are indirect, since with impersonation they set those of `impersonation.source`. */
export const GOOGLE_CONNECTION = optionGroup<ConnectionOptions>({
  heading: 'Connection',
  isCommon: true,
  options: {
    projectId: {
      flag: { syntax: '--project <id>', help: "project of tables that name none (default: the credentials')" },
      names: [spark('project')],
    },
    'credentialsOptions.credentialsPath': {
      isPath: true,
      flag: {
        syntax: '--credentials-file <file>',
        isIndirect: true,
        help: 'a key file (default: application default credentials)',
      },
      names: [
        spark('credentialsFile'),
        spark('service-account-credentials-file'),
        flinkSql('credentials.file', anyText),
      ],
    },
    'credentialsOptions.credentialsKey': {
      secret: 'value',
      names: [spark('credentials'), flinkSql('credentials.key', anyText)],
    },
    'credentialsOptions.accessToken': {
      secret: 'value',
      names: [spark('gcpAccessToken'), flinkSql('credentials.access-token', anyText)],
    },
    'credentialsOptions.accessTokenProvider': {
      flag: {
        syntax: '--access-token-file <file>',
        isIndirect: true,
        help: 'a file with an OAuth token, read again as the job runs',
      },
    },
    'credentialsOptions.impersonation.serviceAccount': {
      flag: { syntax: '--impersonate-service-account <email>', isIndirect: true, help: 'act as this service account' },
      names: [spark('gcpImpersonationServiceAccount')],
    },
    'credentialsOptions.impersonation.source.credentialsPath': { isPath: true },
    quotaProjectId: {
      flag: { syntax: '--quota-project <id>', help: 'project whose API quota is used' },
      names: [flinkSql('quota-project-id', anyText)],
    },
    parentProject: {
      flag: { syntax: '--parent-project <id>', help: 'project that pays for reads and jobs' },
      names: [flinkSql('write.indirect.bigquery-job-project', anyText)],
    },
    proxyAddress: { secret: 'user-info', flag: { syntax: '--proxy <host:port>', help: 'an HTTP proxy' } },
    proxyPassword: { secret: 'value' },
  },
  refused: {
    gcpAccessTokenProvider: NO_PROVIDER_CLASS,
    gcpAccessTokenProviderConfig: NO_PROVIDER_CLASS,
    'gcpImpersonationServiceAccountForUser_*': ONE_IDENTITY,
    'gcpImpersonationServiceAccountForGroup_*': ONE_IDENTITY,
    'test.enabled': 'use --local, or endpoints, to run against the emulator',
  },
});
