//! Dense layers with a rectifier between them, fed with the few inputs that are not 0, and Adam to go on training them.

/// The version of the files in `weights/`, which `training/network.py` describes.
const FORMAT_VERSION: u32 = 1;
/// How fast Adam's running means of the gradient and of its square forget.
const FORGETTING: (f32, f32) = (0.1, 0.01);

/// An input's position and value.
pub type Input = (usize, f32);

#[derive(Clone)]
pub struct Layer {
    pub outputs: usize,
    /// A row of `outputs` for each input, and then the biases.
    pub weights: Vec<f32>,
}

impl Layer {
    /// Reads a file that is built into the program.
    pub fn all_in(bytes: &[u8]) -> Vec<Self> {
        let mut words = bytes.as_chunks::<4>().0.iter().map(|&word| u32::from_le_bytes(word));
        assert_eq!(words.next(), Some(FORMAT_VERSION));
        let mut layers = Vec::new();
        while let (Some(rows), Some(outputs)) = (words.next(), words.next()) {
            let weights = words.by_ref().take((rows * outputs) as usize).map(f32::from_bits).collect();
            layers.push(Self { outputs: outputs as usize, weights });
        }
        layers
    }

    fn row(&self, input: usize) -> &[f32] {
        &self.weights[input * self.outputs..][..self.outputs]
    }

    fn bias_row(&self) -> usize {
        self.weights.len() / self.outputs - 1
    }

    /// Four rows at a time, so that the sums are loaded and stored a quarter as often.
    pub fn apply(&self, inputs: &[Input], sums: &mut Vec<f32>) {
        sums.clear();
        sums.extend(self.row(self.bias_row()));
        let (fours, rest) = inputs.as_chunks::<4>();
        for &[(a, p), (b, q), (c, r), (d, s)] in fours {
            let rows = self.row(a).iter().zip(self.row(b)).zip(self.row(c).iter().zip(self.row(d)));
            sums.iter_mut().zip(rows).for_each(|(sum, ((a, b), (c, d)))| *sum += (p * a + q * b) + (r * c + s * d));
        }
        rest.iter().for_each(|&(input, value)| add(sums, value, self.row(input)));
    }
}

fn add(sums: &mut [f32], factor: f32, values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// In eight running sums, which the compiler can keep in vectors.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]));
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// One row's way through the layers.
#[derive(Clone, Default)]
pub struct Trace {
    /// Those of each layer.
    inputs: Vec<Vec<Input>>,
    pub outputs: Vec<f32>,
}

impl Trace {
    pub fn run(&mut self, layers: &[Layer], inputs: &[Input]) -> &[f32] {
        self.inputs.resize_with(layers.len(), Vec::new);
        inputs.clone_into(&mut self.inputs[0]);
        for (at, layer) in layers.iter().enumerate() {
            layer.apply(&self.inputs[at], &mut self.outputs);
            if let Some(next) = self.inputs.get_mut(at + 1) {
                // Without a branch, since half of the outputs are positive and no one can guess which.
                next.resize(self.outputs.len(), (0, 0.0));
                let mut count = 0;
                for (position, &value) in self.outputs.iter().enumerate() {
                    next[count] = (position, value);
                    count += usize::from(value > 0.0);
                }
                next.truncate(count);
            }
        }
        &self.outputs
    }
}

pub struct Trainer {
    pub layers: Vec<Layer>,
    /// For each layer and weight: the loss's slope since the last step.
    pub gradients: Vec<Vec<f32>>,
    moments: Vec<[Vec<f32>; 2]>,
    steps: i32,
}

impl Trainer {
    pub fn new(layers: Vec<Layer>) -> Self {
        let gradients = Vec::from_iter(layers.iter().map(|layer| vec![0.0; layer.weights.len()]));
        let moments = gradients.iter().map(|zeros| [zeros.clone(), zeros.clone()]).collect();
        Self { layers, gradients, moments, steps: 0 }
    }

    /// Adds one row's gradient, given the loss's slopes in its outputs.
    pub fn blame(&mut self, trace: &Trace, slopes: &[f32]) {
        let mut slopes = slopes.to_vec();
        for (at, (layer, gradient)) in self.layers.iter().zip(&mut self.gradients).enumerate().rev() {
            for &(input, value) in trace.inputs[at].iter().chain([&(layer.bias_row(), 1.0)]) {
                add(&mut gradient[input * layer.outputs..], value, &slopes);
            }
            if at > 0 {
                let mut below = vec![0.0; layer.bias_row()];
                trace.inputs[at].iter().for_each(|&(input, _)| below[input] = dot(layer.row(input), &slopes));
                slopes = below;
            }
        }
    }

    pub fn step(&mut self, rate: f32) {
        self.steps += 1;
        let [first, second] = [FORGETTING.0, FORGETTING.1].map(|share| 1.0 - (1.0 - share).powi(self.steps));
        let rate = rate * second.sqrt() / first;
        for ((layer, gradient), [means, squares]) in
            self.layers.iter_mut().zip(&mut self.gradients).zip(&mut self.moments)
        {
            for ((weight, slope), (mean, square)) in
                layer.weights.iter_mut().zip(gradient).zip(means.iter_mut().zip(squares))
            {
                *mean += FORGETTING.0 * (*slope - *mean);
                *square += FORGETTING.1 * (*slope * *slope - *square);
                *weight -= rate * *mean / (square.sqrt() + 1e-8);
                *slope = 0.0;
            }
        }
    }
}
