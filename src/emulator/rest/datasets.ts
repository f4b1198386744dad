import { z } from 'zod';
import { invalid, unsupported } from '../api-error.js';
import type { EmulatorPermission } from '../control/access.js';
import { nameOf, type Dataset } from '../storage/catalog.js';
import { checkDatasetSettings, merge, parseBody } from '../storage/table-settings.js';
import { checkEtag, etagOf, NO_CONTENT, pageOf, type RestRequest, type Route, selfLinkOf, withEtag } from './route.js';

const datasetInsert = z.object({
  datasetReference: z.object({ projectId: z.string().optional(), datasetId: z.string() }),
});

/** What a new dataset gets. It is only shown: the emulator's `access` decides who may do what. */
const DEFAULT_ACCESS = [
  { role: 'WRITER', specialGroup: 'projectWriters' },
  { role: 'OWNER', specialGroup: 'projectOwners' },
  { role: 'READER', specialGroup: 'projectReaders' },
];

function resourceOf(dataset: Dataset): object {
  return {
    kind: 'bigquery#dataset',
    etag: etagOf(dataset),
    id: nameOf(dataset.reference),
    datasetReference: dataset.reference,
    selfLink: selfLinkOf(`${dataset.reference.projectId}/datasets/${dataset.reference.datasetId}`),
    type: 'DEFAULT',
    maxTimeTravelHours: '168',
    access: DEFAULT_ACCESS,
    ...dataset.settings,
    creationTime: String(dataset.createdMs),
    lastModifiedTime: String(dataset.modifiedMs),
  };
}

function datasetOf(
  { backend, parts: [projectId = '', datasetId = ''] }: RestRequest,
  permission: EmulatorPermission,
): Dataset {
  backend.access.require(permission, nameOf({ projectId, datasetId }));
  return backend.catalog.dataset({ projectId, datasetId });
}

function insert({ backend, parts: [projectId = ''], body }: RestRequest): object {
  const reference = { projectId, ...parseBody(datasetInsert, body).datasetReference };
  if (reference.projectId !== projectId)
    throw invalid('The project of datasetReference differs from the one in the path');
  backend.access.require('bigquery.datasets.create', nameOf(reference));
  return resourceOf(backend.catalog.createDataset(reference, checkDatasetSettings(body)));
}

function list({ backend, parts: [projectId], query }: RestRequest): object {
  if (query.filter) throw unsupported('the filter of datasets.list');
  const shown = backend.catalog
    .datasets()
    .filter(
      ({ reference }) =>
        reference.projectId === projectId && (/^true$/i.test(query.all ?? '') || !reference.datasetId.startsWith('_')),
    );
  const { page, nextPageToken } = pageOf(shown, query, ({ reference }) => reference.datasetId, 50);
  return withEtag({
    kind: 'bigquery#datasetList',
    nextPageToken,
    ...(page.length > 0 && { datasets: page.map(resourceOf) }),
  });
}

function change(request: RestRequest, keepsOthers: boolean): object {
  const dataset = datasetOf(request, 'bigquery.datasets.update');
  checkEtag(request, dataset);
  const settings = checkDatasetSettings(
    merge(keepsOthers ? dataset.settings : { location: dataset.location }, request.body),
  );
  return resourceOf(request.backend.catalog.updateDataset(dataset, settings));
}

function remove(request: RestRequest): object {
  const { reference } = datasetOf(request, 'bigquery.datasets.delete');
  request.backend.catalog.dropDataset(reference, /^true$/i.test(request.query.deleteContents ?? ''));
  return NO_CONTENT;
}

export const DATASET_ROUTES: Route[] = [
  ['POST', '/projects/*/datasets', 'datasets.insert', insert],
  ['GET', '/projects/*/datasets', 'datasets.list', list],
  [
    'GET',
    '/projects/*/datasets/*',
    'datasets.get',
    (request) => resourceOf(datasetOf(request, 'bigquery.datasets.get')),
  ],
  ['PATCH', '/projects/*/datasets/*', 'datasets.patch', (request) => change(request, true)],
  ['PUT', '/projects/*/datasets/*', 'datasets.update', (request) => change(request, false)],
  ['DELETE', '/projects/*/datasets/*', 'datasets.delete', remove],
];
