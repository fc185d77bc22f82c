// What the host hands to the page's script.

export type Role = 'main' | 'reference' | 'setPoint' | 'measured' | 'limit' | 'bound';

export interface TimeChart {
  readonly series: readonly { readonly label: string; readonly role: Role; readonly channel: number }[];
  /** Horizontal lines. On a linear axis, one that is far from the data is named but does not stretch the axis. */
  readonly levels?: readonly { readonly label: string; readonly role: Role; readonly value: number }[];
  readonly logarithmic?: boolean;
  readonly fromZero?: boolean;
  /** The values hold between samples. */
  readonly held?: boolean;
  /** It shows only its first points, on a time axis of its own. */
  readonly points?: number;
}

export interface PoleMap {
  readonly of: 'plant' | 'loop';
  readonly poles: readonly (readonly [re: number, im: number])[];
  readonly zeros?: PoleMap['poles'];
}

export interface BodePlot {
  /** rad/s */
  readonly omega: readonly number[];
  readonly decibels: readonly (number | null)[];
  readonly degrees: readonly (number | null)[];
  /** For a loop: the frequencies at which its margins are taken. */
  readonly crossovers?: readonly number[];
}

export type Chart = TimeChart | PoleMap | BodePlot;

export interface PageData {
  readonly charts: readonly Chart[];
  readonly sampleTime: number;
  /** Samples from one point to the next. */
  readonly stride: number;
  readonly points: number;
  /** One channel's float32 points after another's, deflated, in base64. */
  readonly values: string;
  /** The first sample that failed. */
  readonly failure?: number;
}
